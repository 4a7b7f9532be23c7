"""The fewest clauses known before this project, for the constraints of `families`.

A mark follows each count:
  p  published as the minimum by Ehlers and Palau Romero
  !  proved minimum by this project's prototype
  ?  open: the prototype's best or, for sbox_aes, that of the OKlibrary (Gwynne and Kullmann)
"""

from math import inf

LEVELS = [(1, inf), (2, inf), (3, inf), (3, 3), (inf, inf), (inf, 1)]
_STATUS = {"p": "published", "!": "proved", "?": "open"}
_TABLE = """
add_2_3               30p       27p       22p       21p       18p       17p
add_3_3               96p       72p       56p       56p       36p       32p
add_3_4              102p       93p       65p       65p       42p       34p
add_4_4              336p      243p      158p      158p       60p       54p
add_4_5              342p      303p      188p      188?       66p       56p
add_5_5             1080p      762p      446p      446?       84p       78?
add_5_6             1086p      948p      560p      560?       90p       80?
addc_1                14!       12!         -         -       10!       10!
alldiff_3             24!       20!       15!       15!       15!       12!
alldiff_4            200p      156p      120p      120?       44?       28!
cook_3                29!       25!       22!       22!       19?       17!
cook_4               373?         -         -         -         -         -
ddt_ascon            398!      202!         -         -       74?       59!
ddt_present          146!       80!         -         -       39!       36!
mult_2_4              19p       17p       17p       17p       16p       16p
mult_3_3              71p       41p       39p       39p       29p       29p
mult_3_5             304p      165p      124p      123p       58?       45p
mult_4_5            2274p     1106p      728?      728?      195?      116?
popcount_7           254p      254p      254p      254p      199?      158p
sbox_aes                -         -         -         -     4398?      294?
sbox_ascon           420!      268!         -         -       69?       38?
sbox_dess1          1008?         -         -         -      124?       66?
sbox_present         126!       78!         -         -       30?       22?
sbox_skinny128          -         -         -         -         -       48?
sbox_skinny64         59!       40!         -         -       23!       20!
sqrt_4                11p        8p        8p        8p        8p        8p
sqrt_5                18p       15p       14p       14p       14p       14p
sqrt_6                41p       29p       24p       24p       22p       22p
sqrt_7                71p       51p       45p       45p       35p       35p
sqrt_8               209p      124p      103p      103p       54p       52p
square_4              56!       44p       35!       35!       28p       26p
square_5             273p      184p      135p      135!       58?       42?
square_6            1691!         -         -         -         -         -
square_7           13132?         -         -         -         -         -
sum3_3              1536p      808p      512p      500p      144p      122p
ult_6                158p      158p      158p      158p      158p      158p
"""

KNOWN = {
    (name, *levels): (int(cell[:-1]), _STATUS[cell[-1]])
    for name, *cells in map(str.split, _TABLE.strip().splitlines())
    for levels, cell in zip(LEVELS, cells, strict=True)
    if cell != "-"
}
