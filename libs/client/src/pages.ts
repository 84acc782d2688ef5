import type { Page } from '@domainset/application';

/** Walks a paged query to its end, a page at a time. */
export async function* everyPage<Item>(
  fetchPage: (after: string | undefined) => Promise<Page<Item>>,
): AsyncGenerator<readonly Item[]> {
  let after: string | undefined;
  do {
    const page = await fetchPage(after);
    yield page.items;
    after = page.next;
  } while (after !== undefined);
}
