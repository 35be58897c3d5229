# A made-up plant nursery: a packing house with cold stores, a yard, a greenhouse and a pump house.
# The greenhouse is barely heard, and nobody has surveyed the links: the simulated radio
# is shadowed, which the fleet has to find out. Later the stock room starts to report much faster.
format: 1
map: map.yaml
rate: 48
nodes:
  - {id: gateway, role: base, x: 20, y: 14}
  - {id: office1, x: 3, y: 4}
  - {id: office2, x: 10, y: 5}
  - {id: office3, x: 17, y: 3}
  - {id: shop1, x: 23, y: 4}
  - {id: shop2, x: 28, y: 4}
  - {id: line1, x: 2, y: 9}
  - {id: line2, x: 8, y: 9}
  - {id: line3, x: 15, y: 10}
  - {id: line4, x: 2, y: 15}
  - {id: line5, x: 8, y: 14}
  - {id: line6, x: 14, y: 14}
  - {id: line7, x: 3, y: 19}
  - {id: line8, x: 11.5, y: 19}
  - {id: cold1, x: 2, y: 23}
  - {id: cold2, x: 7, y: 25.5}
  - {id: cold3, x: 3, y: 29}
  - {id: cold4, x: 12, y: 23}
  - {id: cold5, x: 16, y: 26}
  - {id: cold6, x: 12, y: 29}
  - {id: stock1, x: 20, y: 23}
  - {id: stock2, x: 24, y: 28.5}
  - {id: stock3, x: 28, y: 24}
  - {id: dock1, x: 26, y: 10}
  - {id: dock2, x: 27, y: 18}
  - {id: yard, x: 34, y: 8}
  - {id: pump1, x: 41.5, y: 6}
  - {id: pump2, x: 47, y: 7}
  - {id: pump3, x: 47, y: 2}
  - {id: green1, x: 42, y: 18.5}
  - {id: green2, x: 48, y: 18.5}
  - {id: green3, x: 40, y: 24}
  - {id: green4, x: 45, y: 22.5}
  - {id: green5, x: 50.5, y: 23}
  - {id: green6, x: 42, y: 28.7}
  - {id: green7, x: 48, y: 28.7}
radio:
  range: 9
  retries: 3
  retry_wait: 0.016
  shadowing: {deviation: 5, distance: 3, seed: 65}
relays:
  grid: {spacing: 1}
robots:
  - {name: robot1, x: 16, y: 5.5}
  - {name: robot2, x: 18, y: 5.5}
  - {name: robot3, x: 20, y: 5.5}
  - {name: robot4, x: 19.5, y: 2}
events:
  - {at: 150, set_rate: {stock2: 384, stock3: 384}}
