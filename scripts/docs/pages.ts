import { applicationStepReference } from "./application-steps.js";
import { manifestReference } from "./manifest-reference.js";
import { sqlFunctionReference } from "./sql-functions.js";
import { functionReference } from "./step-functions.js";
import { operationReference } from "./tdl-operations.js";

/** The generated pages, by path. `npm run docs` writes them, and a test checks that they are current. */
export const pages: Readonly<Record<string, () => string | Promise<string>>> = {
  "docs/manifest-reference.md": manifestReference,
  "docs/application-steps.md": applicationStepReference,
  "docs/functions.md": functionReference,
  "docs/sql-functions.md": sqlFunctionReference,
  "docs/tdl-operations.md": operationReference,
};
