// What to do about each thing that the rover can say is wrong. The first match holds.

const OPEN_SKY = "Move away from walls and trees, and keep the antenna above your head.";
const ADVICE = [
  [/setting the receiver up/, "Wait a few seconds."],
  [/no u-blox receiver answers|receiver is silent/, "Check the receiver's power and ground, and that TX goes to RX."],
  [/refuses to send raw/, "This receiver gives no raw measurements. It needs RAWX, or RTCM 3 MSM."],
  [/at receiver_baud/, "Shorten the wires, or set receiver_baud = 115200 in fircar.conf."],
  [/no usable measurements|no observations from/, "Check the antenna's cable, and that raw measurements are turned on."],
  [/too few ephemerides/, "Wait a minute under open sky, while the orbits arrive."],
  [/too few satellites|too few carrier|geometry too weak|ranges disagree/, OPEN_SKY],
  [/no corrections|corrections too old/, "Check the link to the base: the radio's range, or the hotspot's mobile data."],
  [/base position unknown/, "Wait half a minute. If the base never sends its position, set base_llh in fircar.conf."],
  [/base position does not fit/, "Set base_llh in fircar.conf to where the base's antenna really is."],
  [/base moved/, "Put the base back, or survey its new place and give it that position."],
  [/time tags/, "Check the base's output, or use another base."],
  [/band in common/, "Use a base with the rover's bands: L1/L2 and L1/L5 do not pair."],
  [/integers not yet certain/, "Wait, stand clear of metal and walls, or use a nearer base."],
  [/no phone sends/, "Start the NTRIP client in your map program."],
  [/refused the user name|this mountpoint|not from an NTRIP/, "Mend the caster's settings under Setup."],
  [/no Wi-Fi/, "Turn the hotspot on and leave the rover's own network, or mend the Wi-Fi under Setup."],
  [/is full/, "Move the logs off with a computer. The track is no longer kept."],
  [/missing or cannot be written/, "Put the card back in."],
  [/antenna moved/, "Hold the pole still, and mark again."],
  [/fix was lost|no fix/, "Wait for a fix, and mark again."],
];

const adviceOn = (problem) => ADVICE.find(([pattern]) => pattern.test(problem))?.[1] ?? "";
