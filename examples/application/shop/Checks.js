/** Pauses the execution, and so those that follow it, when too few rows have come. */
export async function atLeast({ dataFrame, rows }, context) {
  const count = await context.step("DataSteps.getDataFrameCount", { dataFrame });
  if (count < rows) context.addStepMessage(`only ${count} orders so far`, "pause");
  return { primaryReturn: count, namedReturns: { "$metrics.orders": count } };
}
