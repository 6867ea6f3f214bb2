id: DUNM-2021-06
rulebook: occ
underlying: DUNM
ex_date: 2021-06-08
terms:
  - {kind: cash_dividend, special: 2}
