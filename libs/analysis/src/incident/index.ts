export type { Past } from './decisions.js';
export type { DescribedPart } from './describe-parts.js';
export { explainReport, type OomExplanation } from './report-findings.js';
export type * from './story.js';
export * from './build-story.js';
