# The experiment of Ren and Niu (arXiv 1512.00399), and the default of `jgt sim` and sim.launch.py:
# 150 sensors watch a target on a line, and an adversary spoils a different few readings each cycle.
#
# This is a ROS 2 parameter file. One file serves the simulator, the fusion node, the decoder and
# `jgt replay`. docs/config.md lists every key; config/scenarios/ has other faults to try.
/**:
  ros__parameters:
    period: 0.1               # seconds per cycle; each cycle gives one estimate
    method: adaptive          # the default; `paper`, `one_by_one` and `none` are there to compare
    window: 5                 # K: cycles per fault report

    model:                    # how the target moves between readings
      type: constant_velocity
      axes: [x]               # one axis, so the state is x, vx
      accel_std: 0.1          # m/s²: how hard it may speed up or slow down

    initial:                  # what is known at the start; leave it out to start from the readings
      state: [0.0, 1.5]
      variance: [1000.0, 1.0]

    sensors:
      s:                      # s0 … s149
        count: 150
        topic: "sensors/s{i}" # {i} is the sensor's number
        type: geometry_msgs/msg/PointStamped
        measures: [x]
        std: 1.0              # m: the noise of a healthy reading

    paper:                    # only for `method: paper` and `one_by_one`
      fault_rate: 0.01        # q: gives T = 50 tests a window, and p = 0.133
      significance: 0.001
      slack_weight: 1.0       # λ

    simulation:               # only the simulator reads this
      seed: 0                 # the same seed gives the same target, noise and attacks
      attack_probability: 0.01  # the chance that a reading is biased
      bias_variance: 10000.0    # m²: biases of about 100 m
