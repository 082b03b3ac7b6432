parameters:
  value: {tent: 10, stove: 13, rope: 7, lamp: 8, boat: 15, map: 4, axe: 9, food: 11}
  weight: {tent: 5, stove: 7, rope: 4, lamp: 5, boat: 9, map: 2, axe: 6, food: 6}
variables:
  take: {over: value, binary: true}
maximize: value @ take
subject_to:
  load: weight @ take <= 22
