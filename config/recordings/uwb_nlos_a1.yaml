# Run NLOS_Trajectory_A_Case_1 of github.com/cucudasluv/UWB-dataset (Hanyang University's ADIP
# laboratory): a tag carried outdoors, four UWB anchors, and outliers of many metres.
#
#   jgt replay RUN --config config/recordings/uwb_nlos_a1.yaml --truth RUN/trajectory.csv
#
# Each anchor has a file as `rostopic echo -p` writes it. Its stamps are found in `field.stamp`.
/**:
  ros__parameters:
    period: 0.1                  # each anchor answers ten times a second
    model:
      type: constant_velocity
      axes: [x, 'y']             # the tag stays at one height
      accel_std: 2.0             # m/s²; covers starts, stops and turns
    sensors:
      A3:
        table: {file: A3.csv, columns: [field.distanceFromTag]}
        measures: [range]
        anchor: [2.5775, -0.87, 1.97]  # the file's field.x, field.y and field.z
        offset: [0.0, 0.0, 1.0]        # the tag is taken to be 1 m above the ground
        std: 0.15                      # m; more than the scatter, to cover reflections
      A5:
        table: {file: A5.csv, columns: [field.distanceFromTag]}
        measures: [range]
        anchor: [2.5775, 0.87, 1.97]
        offset: [0.0, 0.0, 1.0]
        std: 0.15
      A9:
        table: {file: A9.csv, columns: [field.distanceFromTag]}
        measures: [range]
        anchor: [2.5775, -0.87, 0.5]
        offset: [0.0, 0.0, 1.0]
        std: 0.15
      A12:
        table: {file: A12.csv, columns: [field.distanceFromTag]}
        measures: [range]
        anchor: [0.69, 0.87, 0.5]
        offset: [0.0, 0.0, 1.0]
        std: 0.15
