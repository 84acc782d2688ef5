import type { Parameters } from '../../moment/address.js';
import type { Column } from '../../ui/table.js';
import { TaskLink } from './task-link.js';
import type { TaskName } from './tasks.js';

interface RowTasks {
  /** What the row is about. */
  readonly name: string;
  readonly values: Parameters;
  /** The label of each link. */
  readonly tasks: Partial<Record<TaskName, string>>;
}

/** Links from each row of a table to the forms that change it. */
export function taskColumn<Row>(tasksOf: (row: Row) => RowTasks): Column<Row> {
  return {
    title: 'Change',
    isUntitled: true,
    cell(row) {
      const { name, values, tasks } = tasksOf(row);
      return (
        <span className="row row-tasks">
          {Object.entries(tasks).map(([task, label]) => (
            <TaskLink
              key={task}
              task={task as TaskName}
              values={values}
              aria-label={`${label} ${name}`}
            >
              {label}
            </TaskLink>
          ))}
        </span>
      );
    },
  };
}
