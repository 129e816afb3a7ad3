const instance = (datatype: string, filterLossy: boolean, config = {}): object => ({
  source: [{ name: "amp", datatype, filterLossy }],
  sink: [{ name: "influx" }],
  config,
});
const icmp = instance("latencyicmp", true);

/** What streamevmon runs when it is given no flow. */
export const BUILT_IN_FLOW = JSON.stringify({
  sources: { amp: { type: "influx", subtype: "amp2", config: { subscriptionName: "YamlDagRunnerAmp2Subscription" } } },
  sinks: { influx: { type: "influx" } },
  detectors: {
    baseline: {
      type: "baseline",
      instances: [instance("latencyicmp", true, { threshold: 60, useFlinkTimeWindow: false })],
    },
    changepoint: { type: "changepoint", instances: [icmp] },
    distdiff: { type: "distdiff", instances: [instance("latencydns", true)] },
    loss: { type: "loss", instances: [instance("latencydns", false), instance("latencyicmp", false)] },
    mode: { type: "mode", instances: [icmp] },
    spike: { type: "spike", instances: [icmp] },
  },
});
