id: FARN-2021-06
rulebook: occ
underlying: FARN
ex_date: 2021-06-07
terms:
  - {kind: stock_dividend, new: 1, held: 20}
source: {name: vendor}
