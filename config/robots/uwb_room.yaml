# A tag in a room of 10 m by 8 m, with six UWB anchors on the walls.
#   jgt run --config uwb_room.yaml
/**:
  ros__parameters:
    period: 0.1

    model:
      type: constant_velocity     # no heading: ranges do not show one
      axes: [x, "y"]              # quoted, because ROS reads a bare y as `true`
      accel_std: 2.0              # m/s²: a person walking

    frames: {world: map, body: tag}

    sensors:
      # Three ranges fix a position in the plane. Each further one can detect a fault, and each
      # further two can name one: six anchors name one liar.
      A:
        count: 6                  # the sensors A0 … A5
        topic: "uwb/a{i}/range"
        type: sensor_msgs/msg/Range
        measures: [range]
        std: 0.1                  # m, with a line of sight
        timeout: 2.0
        anchor: [0.0, 0.0, 2.5,   # x, y, z of each anchor, as surveyed
                 5.0, 0.0, 2.5,
                 10.0, 0.0, 2.5,
                 10.0, 8.0, 2.5,
                 5.0, 8.0, 2.5,
                 0.0, 8.0, 2.5]
        offset: [0.0, 0.0, 1.0]   # the tag is carried 1 m above the floor

        # If the driver sends all ranges on one topic, say which field names the anchor:
        # topic: uwb/ranges
        # id_field: header.frame_id
        # id: "anchor_{i}"
