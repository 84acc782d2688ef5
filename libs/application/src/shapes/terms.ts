import { CHOICES } from '@domainset/domain';
import { integer, oneOf } from './rule.js';
import { DOMAINSET, HUGE_PAGE_SIZE, MOST_DOMAINS } from './rules.js';
import { Optional } from './shape.js';

/** The fields that say how a request wants to be placed. */
export const TERMS = {
  domainset: Optional(DOMAINSET, "Its own domainset, within the tenant's."),
  hugePages: Optional(HUGE_PAGE_SIZE, 'Take only huge pages of this size.'),
  cells: Optional(integer(1, MOST_DOMAINS), 'Split it evenly, each part whole on another domain.'),
  choose: Optional(
    oneOf(CHOICES),
    'Cells go where most room is (spread, the default), or least (pack).',
  ),
};
