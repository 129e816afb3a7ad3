// A target compares firn with a rival: a contender of the same case, "spark cold", or "CASE/firn".

/** firn takes at most `times` as long as `rival`. */
export function within(times, rival, label) {
  return {
    rival,
    label,
    judge: (own, other, name) => ({
      text: `${(own.seconds / other.seconds).toFixed(2)}× ${name} (≤ ${times}×)`,
      isMet: own.seconds <= other.seconds * times,
    }),
  };
}

/** A rival that was stopped would have taken longer still, so it can prove a target met but not missed. */
export function faster(times, rival) {
  return {
    rival,
    judge(own, other, name) {
      const ratio = other.seconds / own.seconds;
      const text = `${other.over ? "over " : ""}${ratio.toFixed(1)}× as fast as ${name} (≥ ${times}×)`;
      return { text, isMet: ratio >= times || (other.over ? undefined : false) };
    },
  };
}

export function peakWithin(gibibytes) {
  return {
    judge: ({ bytes }) => ({
      text: `peak ${(bytes / 2 ** 30).toFixed(2)} GiB (≤ ${gibibytes})`,
      isMet: bytes <= gibibytes * 2 ** 30,
    }),
  };
}
