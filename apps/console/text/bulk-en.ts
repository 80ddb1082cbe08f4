const users = (count: number): string => (count === 1 ? 'one user' : `${count.toLocaleString('en')} users`);

export const bulkEn = {
  bulk: {
    import: 'Import',
    title: 'Import users',
    detail:
      'A CSV file from a spreadsheet, or JSON. It needs the column username, and may have authorities, password_hash, sub and enabled. Any other column, such as name or email, becomes an attribute.',
    file: 'File',
    encoding: 'Encoding',
    encodingHint: 'Choose one only if the file is refused, or was misread.',
    encodings: {
      '': 'Unicode or GBK',
      gb18030: 'Simplified Chinese (GBK)',
      big5: 'Traditional Chinese (Big5)',
      'windows-1252': 'Western European',
      'windows-1250': 'Central European',
      'windows-1251': 'Cyrillic',
      shift_jis: 'Japanese',
      'euc-kr': 'Korean',
    },
    subjects: { file: 'The file', row: 'The row' },
    refused: (file: string): string => `${file} cannot be imported. Mend it, and choose it again.`,
    moreFaults: (count: number): string => `And ${count.toLocaleString('en')} more.`,
    doubts: 'Check that this is what you mean:',
    showAll: 'Show all',
    wouldChange: (file: string): string => `What ${file} would change`,
    counts: {
      created: 'New',
      updated: 'Changed',
      unchanged: 'Unchanged',
      without_password: 'Without a password',
    },
    attributes: 'Attributes',
    readAs: (encoding: string): string => `The file is not Unicode, and is read as ${encoding}.`,
    disables: (count: number): string => `This disables and signs out ${users(count)}.`,
    replaces: (count: number): string =>
      `This replaces the password of ${users(count)} with that of the file, and signs them out.`,
    importTitle: (file: string): string => `Import ${file}?`,
    importDetail: (count: number): string => `It creates or changes ${users(count)}, all or none.`,
    imported: (created: number, updated: number): string => `Imported: ${created} new, ${updated} changed.`,
    tokensLeft:
      'The users are imported, but some tokens have not been removed yet. The server goes on with that.',

    linksForAll: 'Links for all',
    linksTitle: 'Make links for all users without a password?',
    make: 'Make links',
    save: 'Save links as a file',
    saveHint: 'One for each user without a password. Whoever has a link can take that account.',
    send: 'Mail links',
    sendHint: 'To each user without a password who has an email address.',
    renew: 'Also for those who have a link already',
    renewHint: 'Their earlier link stops working.',
    chooseOne: 'Choose what to do with the links.',
    links: 'Links',
    made: (made: number, sent: number): string =>
      made === 0
        ? 'No link was made.'
        : `Links were made for ${users(made)}${sent > 0 ? `, and are being mailed to ${users(sent)}` : ''}.`,
    kept: (count: number): string => `The earlier link stays for ${users(count)}.`,
    stopped: 'Not all links could be made. Use "Links for all" to get the rest.',
    saveAgain: 'Save the file again',
    leftOut: 'No link',
    why: 'Why',

    export: 'Export',
    exportTitle: 'Export the built-in users?',
    format: 'Format',
    formats: { csv: 'CSV, for a spreadsheet', json: 'JSON' },
    withHashes: 'With password hashes',
    hashesHint:
      'So that people keep their passwords in another installation. Keep the file secret. The audit records this.',
  },
};
