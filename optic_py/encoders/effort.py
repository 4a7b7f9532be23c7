"""How hard the encoders try. No value here bears on whether a result is right."""

from __future__ import annotations

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Effort:
    """Work is counted in a unit of about a nanosecond that no clock affects."""

    synthesis_first: int = 16
    """`direct` starts with synthesis up to this many variables."""
    synthesis_after: int = 25
    """Up to this many, it tries synthesis after completing the given clauses."""
    direct_work: int = 3_000_000_000
    """Its search for fewer clauses; a tenth of this once another method has a result."""
    slice_variables: tuple[int, ...] = (6, 8, 10, 11, 12, 13, 14)
    """A chain synthesizes its slices in rounds, up to each of these sizes."""
    chain_work: int = 2_000_000_000
    signal_variables: int = 14
    """The largest gadget that takes the formula's own signals as auxiliary variables."""
    signal_work: int = 4_000_000_000
    whole_nodes: int = 2_000
    """A formula of several blocks is also tried in one piece, if its BDD is this small."""
    stronger_too: bool = True
    """Whether chains are also made at the strengths that imply the one asked for."""
    leaf_variables: int = 8
    """The largest part of a CNF that becomes a gadget leaf. Dual rails are costly."""
    cut_rounds: int = 3
    """The most times that `mapping` chooses its cuts."""
    window_variables: tuple[int, ...] = (5, 6, 7, 8)
    """It then synthesizes windows in rounds, up to each of these sizes."""
    window_work: int = 6_000_000_000
    rival_clauses: int = 3_000
    """At `local`, the largest result against which the stronger methods are tried."""
    polished_clauses: int = 20_000
    """The largest result that is searched for needless clauses and variables."""

    def local(self) -> Effort:
        """For `auto` at `local`, where the stronger methods seldom win and get a second or so."""
        return replace(
            self,
            chain_work=self.chain_work // 8,
            signal_work=self.signal_work // 20,
            stronger_too=False,
        )
