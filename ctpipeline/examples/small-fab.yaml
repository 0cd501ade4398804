# A small re-entrant fab: each layer brings a lot back to lithography, the bottleneck.
name: Small fab
time_unit: hour
tool_groups:
  - name: clean
  - name: deposit
    tools: 2
    outages:
      - name: chamber clean
        clock: runs
        between: 40
        duration: {distribution: uniform, low: 1, high: 2}
        interrupts: false
  - name: litho
    tools: 3
    outages:
      - name: failure
        between: {distribution: exponential, mean: 48}
        duration: {distribution: gamma, mean: 2, cv: 0.5}
  - name: etch
    tools: 2
    outages:
      - name: failure
        clock: busy
        between: {distribution: exponential, mean: 40}
        duration: {distribution: gamma, mean: 2.5, cv: 0.7}
  - name: inspect
products:
  - name: logic
    start_rate: 0.4
    lot_size: 25
    route:
      - &clean {tool_group: clean, time: {distribution: uniform, low: 0.4, high: 0.6}}
      - &deposit {tool_group: deposit, time: {distribution: gamma, mean: 0.9, cv: 0.25}}
      - &expose {tool_group: litho, time: {distribution: gamma, mean: 1.2, cv: 0.25}}
      - &etch {tool_group: etch, time: {distribution: gamma, mean: 0.7, cv: 0.3}}
      - *deposit
      - *expose
      - *etch
      - *expose
      - *etch
      - &inspect {tool_group: inspect, time: {distribution: lognormal, mean: 0.5, cv: 0.5}, scrap: 0.02}
  - name: memory
    start_rate: 0.3
    lot_size: 25
    route: [*clean, *deposit, *expose, *etch, *deposit, *expose, *etch, *inspect]
  - name: sensor
    start_rate: 0.15
    lot_size: 25
    route:
      - *clean
      - {tool_group: litho, time: {distribution: gamma, mean: 0.95, cv: 0.25}}
      - *etch
      - *deposit
      - {tool_group: litho, time: {distribution: gamma, mean: 0.95, cv: 0.25}}
      - *inspect
