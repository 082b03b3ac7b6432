tables:
  pipes: pipes.csv
  towns: towns.csv
variables:
  flow: {size: len(pipes), lower: 0, upper: pipes.capacity}
minimize: pipes.cost @ flow^2
subject_to:
  balance: sum(flow, by=pipes.target) - sum(flow, by=pipes.source) >= towns.need
