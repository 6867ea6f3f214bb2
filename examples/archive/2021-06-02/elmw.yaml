id: ELMW-2021-06
rulebook: occ
underlying: ELMW
ex_date: 2021-06-04
terms:
  - {kind: cash_dividend, ordinary: 0.12}
