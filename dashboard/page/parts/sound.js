// Tones for an operator whose eyes are on the pump.

let context;

// A browser plays nothing until the page has been clicked or typed in.
for (const gesture of ["pointerdown", "keydown"]) addEventListener(gesture, () => context?.resume());

/** Whether the browser lets this page sound. */
export function audible() {
  context ??= new AudioContext();
  return context.state === "running";
}

/** Play each pitch, in Hz, for `seconds`. */
export function play(pitches, seconds) {
  if (!audible()) return;
  pitches.forEach((frequency, index) => {
    const start = context.currentTime + index * seconds;
    const tone = new OscillatorNode(context, { frequency, type: "triangle" });
    const volume = new GainNode(context);
    volume.gain.setValueAtTime(0.6, start + 0.7 * seconds);
    volume.gain.linearRampToValueAtTime(0, start + seconds);
    tone.connect(volume).connect(context.destination);
    tone.start(start);
    tone.stop(start + seconds);
  });
}
