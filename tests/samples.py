"""Small files that several tests read."""

C2D = "c note\nnnf 9 9 4\nL 1\nL 2\nL -1\nL 3\nA 0\nA 3 0 1 4\nA 2 2 3\nO 0 0\nO 1 3 5 6 7\n"
D4 = "o 1 0\nt 2 0\n1 2 1 2 0\no 3 0\nf 4 0\n3 2 3 0\n3 4 -3 0\n1 3 -1 0\n"
SDD = "sdd 5\nL 7 0 1\nL 1 0 -1\nL 2 9 2\nL 3 9 3\nD 0 1 2 7 2 1 3\n"
VTREE = "vtree 7\nL 0 1\nL 2 2\nL 4 3\nL 6 4\nI 5 4 6\nI 3 2 5\nI 1 0 3\n"
