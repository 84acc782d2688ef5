export { cpusetArguments, numactlArguments } from './policy-arguments.js';
