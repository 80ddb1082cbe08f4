import type { bulkEn } from './bulk-en';

export const bulkZh: typeof bulkEn = {
  bulk: {
    import: '导入',
    title: '导入用户',
    detail:
      '电子表格保存的 CSV 文件，或 JSON。必须有 username 列，可以有 authorities、password_hash、sub 和 enabled 列。其他列（如 name、email）会成为属性。',
    file: '文件',
    encoding: '编码',
    encodingHint: '仅在文件被拒绝或出现乱码时才需要选择。',
    encodings: {
      '': 'Unicode 或 GBK',
      gb18030: '简体中文（GBK）',
      big5: '繁体中文（Big5）',
      'windows-1252': '西欧',
      'windows-1250': '中欧',
      'windows-1251': '西里尔文',
      shift_jis: '日文',
      'euc-kr': '韩文',
    },
    subjects: { file: '文件', row: '整行' },
    refused: (file) => `无法导入 ${file}。请修改后重新选择。`,
    moreFaults: (count) => `还有 ${count} 处。`,
    doubts: '请确认以下内容符合你的本意：',
    showAll: '显示全部',
    wouldChange: (file) => `${file} 将带来的变更`,
    counts: { created: '新增', updated: '修改', unchanged: '不变', without_password: '没有密码' },
    attributes: '属性',
    readAs: (encoding) => `文件不是 Unicode，按 ${encoding} 读取。`,
    disables: (count) => `将停用 ${count} 位用户，并使其退出登录。`,
    replaces: (count) => `${count} 位用户的密码将被文件中的密码取代，并退出登录。`,
    importTitle: (file) => `导入 ${file}？`,
    importDetail: (count) => `将新增或修改 ${count} 位用户，要么全部生效，要么全部不生效。`,
    imported: (created, updated) => `已导入：新增 ${created} 位，修改 ${updated} 位。`,
    tokensLeft: '用户已导入，但部分令牌尚未删除。服务器会继续处理。',

    linksForAll: '批量生成链接',
    linksTitle: '为所有没有密码的用户生成链接？',
    make: '生成链接',
    save: '把链接保存为文件',
    saveHint: '每位没有密码的用户一个。拿到链接的人即可使用该账号。',
    send: '通过邮件发送链接',
    sendHint: '发给每位没有密码且有邮箱地址的用户。',
    renew: '也包括已有链接的用户',
    renewHint: '他们之前的链接将失效。',
    chooseOne: '请选择如何处理这些链接。',
    links: '链接',
    made: (made, sent) =>
      made === 0
        ? '没有生成链接。'
        : `已为 ${made} 位用户生成链接${sent > 0 ? `，正在向 ${sent} 位用户发送邮件` : ''}。`,
    kept: (count) => `${count} 位用户保留之前的链接。`,
    stopped: '部分链接未能生成。请用“批量生成链接”生成其余的。',
    saveAgain: '再次保存文件',
    leftOut: '未生成链接',
    why: '原因',

    export: '导出',
    exportTitle: '导出内置用户？',
    format: '格式',
    formats: { csv: 'CSV（用于电子表格）', json: 'JSON' },
    withHashes: '包含密码哈希',
    hashesHint: '这样用户在另一套系统中可以沿用密码。请妥善保管文件。此操作会记入审计。',
  },
};

/** What the server says about a file of users, in the form of `zh-problems.ts`. */
export const BULK_PROBLEMS: Record<string, string> = {
  'is refused: >': '被拒绝：$1',
  'is on line … too, in another case or spelling': '与第 $1 行重复（大小写或写法不同）',
  'is on line … too': '与第 $1 行重复',
  'exists already in another case or spelling': '已存在（大小写或写法不同）',
  'belongs to a user of another source': '属于另一个用户来源中的用户',
  'is there twice': '出现了两次',
  'is a reserved name': '是保留名称',
  'is not valid JSON': '不是有效的 JSON',
  'is given both by itself and in attributes': '既单独出现，又出现在 attributes 中',
  'looks like passwords, …':
    '看起来是密码，导入后会成为管理员和应用都能读取的属性。请把哈希放在 password_hash 列，或删除此列并改用链接',
  'seems to hold a password or a hash, …':
    '似乎含有密码或哈希，管理员和应用都能读取。请删除；若并非机密，请移到 unchecked_attributes',
  'is not checked beyond this row': '此行之后的内容未经检查',
  'has too few cells, …': '单元格太少，且用户名中含有分隔符。请使用与标题行相同的分隔符',
  'looks like a remark or a total. …': '看起来是备注或合计。请删除此行，或为它填写 sub',
  'becomes a user, but may be a remark or a total': '将成为用户，但可能是备注或合计',
  'becomes an attribute, and disables nobody. …':
    '将成为属性，不会停用任何人。如需停用，请使用 enabled 列，填写“是”或“否”',
  'becomes an attribute, and gives nobody an authority. …':
    '将成为属性，不会授予任何权限。如需授权，请使用 authorities 列',
  'has … as one authority. …': '$1 被当作一项权限。多项权限请用逗号分隔',
  'is left out, since the address is new. …': '因地址已更改而被忽略。再次导入此行会把新地址标为已验证',
  'has … more of this kind': '还有 $1 处同类情况',
  'holds a password hash, …': '含有密码哈希，它应当放在 password_hash 列',
  'is a number that a spreadsheet has rounded, …':
    '是被电子表格舍入的数字（如 1.23E+17）。请把该列设为文本格式并重新填写',
  'has a value in column …, which has no heading. …':
    '第 $1 列有内容却没有标题。含有分隔符的单元格需要加引号',
  'has one cell, and the header has …': '只有一个单元格，而标题行有 $1 个',
  'has a quote that is not closed': '有未闭合的引号',
  'has a stray quote. …': '有多余的引号。请给整个单元格加引号，并把其中的引号写成两个',
  'is over … bytes, or has a quote …': '超过 $1 字节，或有未闭合的引号或括号',
  'has no header row with the column username': '没有包含 username 列的标题行',
  'is past the limit of … lines': '超出了 $1 行的上限',
  'has over … columns': '超过 $1 列',
  'has over … users. Split it': '超过 $1 位用户，请拆分',
  'is a workbook. …': '是工作簿。请把工作表另存为“CSV UTF-8”',
  'is not UTF-8, UTF-16 or clearly GBK. …':
    '不是 UTF-8 或 UTF-16，也无法确定是 GBK。请另存为“CSV UTF-8”，或选择它的编码',
  'is not in the encoding that was named': '不是所选的编码',
  'must be valid JSON: …': '必须是有效的 JSON：对象数组，或 {"users": [...]}',
  'Request body is too large': '文件过大，请拆分',
  'Somebody else keeps changing these users. …': '他人正在不断修改这些用户。未导入任何内容，请重试',
  'has the name of a user who is not built in': '与非内置用户同名',
  'must be a whole bcrypt hash, …':
    '必须是完整的 bcrypt 哈希，或以 Spring 的格式标识开头，如 {pbkdf2} 或 {MD5}',
  'is not in the format …; it may have been cut short': '不符合 $1 格式，可能被截断了',
  'is disabled': '已停用',
  'is an admin': '是管理员',
  'has a password by now': '已设置密码',
  'has no attribute email with one plain address': '没有可用的邮箱地址',
};
