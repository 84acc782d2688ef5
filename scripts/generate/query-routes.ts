import { QUERIES } from '@domainset/application';

/** The client runs in a browser, and so cannot load the queries' declarations themselves. */
export function queryRoutes(): string {
  const routes = Object.entries(QUERIES).map(([id, { route }]) => `${id}: '${route}',`);
  return `// Made by "npm run generate" from the queries' declarations.
    export const QUERY_ROUTES = {\n${routes.sort().join('\n')}};`;
}
