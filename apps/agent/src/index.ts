export * from './agent/agent.js';
export * from './agent/keeper.js';
export * from './agent/log.js';
export * from './agent/observer.js';
export * from './run/preview.js';
export * from './run/supervise.js';
export * from './run/survey.js';
