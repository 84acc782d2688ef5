export * from './agent/agent.js';
export type * from './agent/duty.js';
export * from './agent/keeper.js';
export * from './agent/log.js';
export * from './agent/observer.js';
export * from './agent/spool.js';
export * from './run/preview.js';
export * from './run/supervise.js';
export * from './run/survey.js';
