export { FirnError } from "./diagnostics/errors.js";
