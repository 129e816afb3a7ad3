import type { Vocabulary } from "../../plan/procedure.js";

export const VOCABULARY: Vocabulary = {
  outcome: { value: "primaryReturn", named: "namedReturns" },
  prefixes: { variable: "$globals.", alias: "$globalLink.", metric: "$metrics." },
  inherited: { stores: "pipelineParameters", variables: "globals" },
  position: {
    procedure: "executionId",
    routine: "pipelineId",
    step: "stepId",
    previous: "lastStepId",
    group: "groupId",
  },
  settings: { aliases: "GlobalLinks", dropsMissing: "dropNoneFromLists", callsMethods: "extractMethodsEnabled" },
  methods: {
    procedureStarted: "executionStarted",
    procedureFinished: "executionFinished",
    procedureStopped: "executionStopped",
    routineStarted: "pipelineStarted",
    routineFinished: "pipelineFinished",
    stepStarted: "pipelineStepStarted",
    stepFinished: "pipelineStepFinished",
    stepFailed: "registerStepException",
    filter: "secureParameter",
    evaluate: "mapParameter",
    find: "getPipeline",
    register: "register",
    credential: "getNamedCredential",
  },
  nothing: "None",
};
