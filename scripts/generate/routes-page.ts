import { fieldsOf, QUERIES } from '@domainset/application';
import { WRITE_ROUTES } from '@domainset/client';
import { definitions, fieldList, page } from './markdown.js';

export function routesPage(): string {
  const queries = Object.values(QUERIES).sort((a, b) => a.id.localeCompare(b.id, 'en'));
  return page(
    'Routes',
    'A running service describes each route and its answer in full, at `/docs` and `/openapi.json`.',
    '## Writes',
    definitions(
      Object.values(WRITE_ROUTES).map(({ method, path, summary }) => [
        `${method} ${path}`,
        summary,
      ]),
    ),
    '## Queries',
    "A heading is the name that the library's `ask` takes. Fields that are not in the path go in " +
      "the query string, or in a POST's body. `?` marks an optional one.",
    queries.flatMap((query) => [
      `### ${query.id}`,
      `\`${query.route}\`. ${query.summary}. Roles: ${query.roles.join(', ')}.`,
      fieldList(
        [...fieldsOf(query).values()].filter(({ name }) => !query.route.includes(`{${name}}`)),
      ),
    ]),
  );
}
