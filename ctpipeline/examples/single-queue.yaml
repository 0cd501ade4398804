# The M/M/1 queue. At load u its cycle time is exponential, with mean 1 / (1 - u).
name: Single queue
time_unit: hour
tool_groups:
  - name: tool
products:
  - name: A
    start_rate: 0.8
    route:
      - {tool_group: tool, time: {distribution: exponential, mean: 1}}
