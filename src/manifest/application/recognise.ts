import { child, type Node } from "../yaml/node.js";

/** The flags that say where the document is. The first that is given counts. */
export const DOCUMENT_FLAGS = ["applicationId", "applicationJson", "applicationConfigPath"] as const;

export function unwrapped(document: Node): Node {
  return child(document, "application") ?? document;
}

export function isApplication(document: Node): boolean {
  return ["executions", "stepPackages"].some((key) => child(unwrapped(document), key) !== undefined);
}

export function namesApplication(args: readonly string[]): boolean {
  return args.some((word) =>
    [...DOCUMENT_FLAGS, "driverSetupClass"].some((flag) => word.split("=")[0] === `--${flag}`),
  );
}
