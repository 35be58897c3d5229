image: map.png
mode: trinary
resolution: 0.1
origin: [-1, -1, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
