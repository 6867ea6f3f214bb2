id: CORV-2021-06
rulebook: occ
underlying: CORV
ex_date: 2021-06-04
terms:
  - {kind: split, new: 2, old: 1}
