# A fixed network: 200 thermometers in one cold store, and a calibrated reference.
#   jgt run --config sensor_network.yaml
/**:
  ros__parameters:
    period: 1.0
    lag: 3.0                      # radio links retry

    model:
      type: random_walk           # a value that wanders, with no momentum
      axes: [temperature]         # any name will do for a state
      velocity_std: 0.02          # °C per second

    sensors:
      t:
        count: 200                # the sensors t0 … t199
        topic: "store/t{i}/temperature"
        type: sensor_msgs/msg/Temperature
        measures: [temperature]
        std: 0.3                  # must cover how much the store really differs from place to place
        unit: °C                  # for "t17: offset +1.2 °C since 12:03:11"
        timeout: 30.0

      reference:
        topic: store/reference
        type: std_msgs/msg/Float64  # it has no stamp, so the time of arrival is used
        measures: [temperature]
        std: 0.1
        unit: °C

    # Past about a thousand topics, have a driver or a gateway send jgt_ros/msg/ReadingBatch on
    # jgt/readings, and list the entries that come that way:
    # batched: [t]
