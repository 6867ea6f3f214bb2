id: BRYN-2021-06
rulebook: occ
underlying: BRYN
ex_date: 2021-06-03
terms:
  - {kind: split, new: 3, old: 1}
source: {name: vendor}
