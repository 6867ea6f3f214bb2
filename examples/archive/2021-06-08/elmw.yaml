id: ELMW-2021-06-split
rulebook: occ
underlying: ELMW
ex_date: 2021-06-15
terms:
  - {kind: split, new: 2, old: 1}
