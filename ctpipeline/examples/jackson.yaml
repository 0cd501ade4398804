# Three stations with rates 4, 3 and 2.8, and an equal mix at load 0.8. A product's mean cycle
# time is the sum over its steps of 1 / (rate * (1 - utilization)): 8.751, 6.704 and 4.626.
name: Jackson network
time_unit: hour
tool_groups:
  - name: station1
  - name: station2
  - name: station3
products:
  - name: A
    start_rate: 0.448
    route:
      - &one {tool_group: station1, time: {distribution: exponential, mean: 0.25}}
      - &two {tool_group: station2, time: {distribution: exponential, mean: 0.3333333333333333}}
      - &three {tool_group: station3, time: {distribution: exponential, mean: 0.35714285714285715}}
      - *two
      - *three
      - *three
  - name: B
    start_rate: 0.448
    route: [*one, *two, *three, *one, *two, *one]
  - name: C
    start_rate: 0.448
    route: [*one, *two, *three, *one]
