<instance format="XCSP3" type="CSP">
  <!-- Three tasks in four slots: the last comes after both others, which do not coincide. -->
  <variables>
    <array id="slot" size="[3]"> 0..3 </array>
  </variables>
  <constraints>
    <group>
      <extension>
        <list> %0 %1 </list>
        <supports> (0,1)(0,2)(0,3)(1,2)(1,3)(2,3) </supports>
      </extension>
      <args> slot[0] slot[2] </args>
      <args> slot[1] slot[2] </args>
    </group>
    <extension>
      <list> slot[0] slot[1] </list>
      <conflicts> (0,0)(1,1)(2,2)(3,3) </conflicts>
    </extension>
  </constraints>
</instance>
