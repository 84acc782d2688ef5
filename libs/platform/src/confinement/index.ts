export { cpusetArguments, numactlArguments } from './policy-arguments.js';
export * from './discrepancies.js';
