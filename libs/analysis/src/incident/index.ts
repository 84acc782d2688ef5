export type { Past } from './orders.js';
export { explainReport, type OomExplanation } from './report-findings.js';
export type * from './story.js';
export * from './tell.js';
