id: ALDR-2021-06-again
rulebook: occ
underlying: ALDR
ex_date: 2021-06-02
terms:
  - {kind: split, new: 2, old: 1}
