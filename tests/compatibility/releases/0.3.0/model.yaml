noise:
  kind: poisson
  clutter: false
  gain: 1.0
  estimated: true
  range: [0.0, 255.0]
