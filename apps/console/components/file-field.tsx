import type { JSX } from 'preact';
import { useId } from 'preact/hooks';
import { announce } from '../notices';

/** It may hold secrets, so it is kept in memory alone. The server decodes it. */
export interface Chosen {
  readonly name: string;
  readonly bytes: ArrayBuffer;
  /** Tells a file that is chosen again, after an edit, from the earlier one. */
  readonly at: number;
}

interface Props {
  readonly label: string;
  readonly accept: string;
  readonly onChosen: (file: Chosen) => void;
}

export function FileField({ label, accept, onChosen }: Props): JSX.Element {
  const id = useId();
  const choose = async (input: HTMLInputElement): Promise<void> => {
    const [file] = input.files ?? [];
    if (file) onChosen({ name: file.name, bytes: await file.arrayBuffer(), at: performance.now() });
  };
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <input
        id={id}
        type="file"
        accept={accept}
        // Or choosing the same file again, once it is mended, would fire no event.
        onClick={({ currentTarget }) => (currentTarget.value = '')}
        onChange={({ currentTarget }) =>
          void choose(currentTarget).catch((error: Error) => announce(error.message, 'problem'))
        }
      />
    </div>
  );
}
