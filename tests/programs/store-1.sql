-- A message store of format version 1. Every release must open it, so it never changes.
PRAGMA application_id = 1211249720;
PRAGMA user_version = 1;
CREATE TABLE messages (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    location TEXT NOT NULL,
    identity TEXT NOT NULL,
    time INTEGER NOT NULL,
    size INTEGER NOT NULL,
    content_type TEXT NOT NULL,
    content_headers TEXT NOT NULL,
    UNIQUE (location, identity));
CREATE TABLE parts (
    message INTEGER NOT NULL REFERENCES messages ON DELETE CASCADE,
    number INTEGER NOT NULL,
    octets BLOB NOT NULL,
    PRIMARY KEY (message, number));
INSERT INTO messages VALUES
    (1, 'store:box', 'first1', 1767323045, 5, 'text/plain',
     'Content-Disposition: inline' || char(13, 10) || 'Content-Type: text/plain' || char(13, 10)),
    (2, 'store:box', 'large2', 1767323046, 65539, 'image/png', 'Content-Type: image/png' || char(13, 10));
INSERT INTO parts VALUES (1, 0, CAST('hello' AS BLOB)), (2, 0, zeroblob(65536)), (2, 1, CAST('end' AS BLOB));
