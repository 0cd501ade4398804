format: 1
name: Every key
time_unit: minute
tool_groups:
  - name: litho
    tools: 3
    dispatch: critical_ratio
    least_setup: true
    wake_least_setup: true
    load_time: 0.1
    unload_time: 0.30000000000000004
    cascading: true
    location: bay 1
    attendance: {load: 0.5, process: 0, unload: 0.25}
    setups:
      - {state: a, time: 5, min_run: 3}
      - {state: b, after: a, time: {distribution: triangular, low: 1, mode: 2, high: 4}}
    outages:
      - {name: pm, between: 1000, duration: {distribution: weibull, mean: 9, cv: 0.4}, interrupts: false, start_to_start: true, first: 500, staggered: true, operator_group: crew}
      - {between: {distribution: exponential, mean: 900, observations: [800, 1000]}, duration: {distribution: hyperexponential, mean: 3, cv: 2}, clock: wafers}
  - name: furnace
    location: bay 2
  - name: spare
operator_groups:
  - name: crew
    operators: 2
    breaks:
      - {name: lunch, between: 240, duration: {distribution: uniform, low: 20, high: 40}}
transports:
  - {origin: bay 1, destination: bay 2, time: 1.0e-05}
routes:
  - name: strip
    steps:
      - {tool_group: spare, time: {distribution: empirical, values: [1, 2.5, 1.125]}}
products:
  - name: A
    start_rate: 0.001
    start_rate_observations: [900, 1100, 1000]
    release: {distribution: erlang, mean: 1, shape: 3}
    lots_per_release: 2
    priority: -1
    lot_size: 25
    due_after: 5000
    family: logic
    route:
      - {name: "010", tool_group: litho, time_per_wafer: {distribution: gamma, mean: 1, cv: 0.1, observations: 30}, wafer_interval: 0.5, wafer_travel: 2, load_time: 0, unload_time: 1, setup: a, setup_time: 4, step_setup_time: 1, operator_group: crew, same_tool_at: "030", queue_limit: {until: "020", time: 60}, travel: 3, travel_operator_group: crew}
      - {name: "020", tool_group: furnace, time: {distribution: lognormal, mean: 200, cv: 0.2}, time_per_lot: 2, batch: {min: 50, max: 100, id: oxide}, alternatives: [{tool_group: spare, time: 300}], rework: {route: [{tool_group: spare, time: 1, alternatives: [{tool_group: furnace, time: 2}]}, {time: 9}]}}
      - {name: "030", tool_group: litho, time: 10, lot_interval: 8, sampling: 0.5, scrap: 0.25, scrap_observations: [0, 0, 1, 0], wafer_scrap: 0.01, rework: {probability: 0.1, wafer_probability: 0.01, route: strip, resume_at: "010"}}
      - {time: 30, rework: {}}
    initial_wip:
      - {step: "020", wafers: 12, due: -3.5}
  - name: B
    start_rate: 0
    release: constant
    route: strip
