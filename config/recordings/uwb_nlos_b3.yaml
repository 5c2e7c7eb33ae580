# Run NLOS_Trajectory_B_Case_3 of github.com/cucudasluv/UWB-dataset (Hanyang University's ADIP
# laboratory). Only the anchors' places differ from uwb_nlos_a1.yaml, which explains each setting.
#
#   jgt replay RUN --config config/recordings/uwb_nlos_b3.yaml --truth RUN/trajectory.csv
/**:
  ros__parameters:
    period: 0.1
    model: {type: constant_velocity, axes: [x, 'y'], accel_std: 2.0}
    sensors:
      A3:
        table: {file: A3.csv, columns: [field.distanceFromTag]}
        measures: [range]
        anchor: [2.21, 0.19, 1.79]
        offset: [0.0, 0.0, 1.0]
        std: 0.15
      A5:
        table: {file: A5.csv, columns: [field.distanceFromTag]}
        measures: [range]
        anchor: [-0.36, -0.46, 1.97]
        offset: [0.0, 0.0, 1.0]
        std: 0.15
      A9:
        table: {file: A9.csv, columns: [field.distanceFromTag]}
        measures: [range]
        anchor: [0.71, -0.87, 0.61]
        offset: [0.0, 0.0, 1.0]
        std: 0.15
      A12:
        table: {file: A12.csv, columns: [field.distanceFromTag]}
        measures: [range]
        anchor: [-0.05, 0.87, 0.5]
        offset: [0.0, 0.0, 1.0]
        std: 0.15
