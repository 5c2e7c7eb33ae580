period: 0.5
model: {type: drag, axes: [x, y], accel_std: 0.3}
sensors:
  station:
    count: 7
    topic: "/station{i}"
    measures: [bearing]
    anchor: [-400, 0, 0,  -300, 350, 0,  50, 500, 0,  400, 300, 0,
             500, -50, 0,  250, -400, 0,  -200, -350, 0]
