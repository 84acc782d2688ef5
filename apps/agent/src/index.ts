import type * as Metrics from './telling/metrics.js';

export * from './agent.js';
export { HOOK_TIMEOUT_SECONDS, hookConfigOf } from './control/controller.js';
export type * from './control/kernel.js';
export * from './control/linux-kernel.js';
export { callAgent, isListening, serveHooks } from './control/socket.js';
export * from './ledger/topology-watch.js';
export * from './log.js';
export * from './recording/spool.js';
export { refusalOf } from './refusal-of.js';
export * from './run/preview.js';
export * from './run/supervise.js';
export * from './run/survey.js';
export { Webhook } from './telling/webhook.js';

/** Loaded only if asked for, since the library would add to every agent's memory. */
export const loadMetrics = (): Promise<typeof Metrics> => import('./telling/metrics.js');
