import { type ReactNode, useState } from 'react';
import { count } from './numbers.js';

export interface Column<Row> {
  readonly title: string;
  readonly cell: (row: Row) => ReactNode;
  /** Aligns the column to the right. */
  readonly numeric?: boolean;
  /** Hides the column if it is empty in every row. */
  readonly optional?: boolean;
  /** Only a screen reader gets its title. */
  readonly isUntitled?: boolean;
}

interface Props<Row> {
  readonly label: string;
  readonly columns: readonly Column<Row>[];
  readonly rows: readonly Row[];
  /** How many rows show at first. */
  readonly first?: number;
}

const MORE_ROWS = 200;

export function Table<Row>({ label, rows, first = 25, ...props }: Props<Row>): ReactNode {
  const [shown, setShown] = useState(first);
  const columns = props.columns.filter(
    ({ optional, cell }) => !optional || rows.some((row) => Boolean(cell(row))),
  );
  return (
    <>
      <div className="scroll" tabIndex={0} role="group" aria-label={label}>
        <table aria-label={label}>
          <thead>
            <tr>
              {columns.map(({ title, numeric, isUntitled }) => (
                <th key={title} scope="col" data-numeric={numeric}>
                  <span className={isUntitled ? 'unseen' : undefined}>{title}</span>
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {rows.slice(0, shown).map((row, index) => (
              <tr key={index}>
                {columns.map(({ title, cell, numeric }) => (
                  <td key={title} data-numeric={numeric}>
                    {cell(row) ?? <span className="muted">–</span>}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      <ShowMore left={rows.length - shown} onClick={() => setShown(shown + MORE_ROWS)} />
    </>
  );
}

export function ShowMore(props: {
  readonly left: number;
  readonly onClick: () => void;
}): ReactNode {
  if (props.left <= 0) return null;
  return (
    <button type="button" className="button more" onClick={props.onClick}>
      Show more <span className="muted">{count(props.left)} left</span>
    </button>
  );
}
