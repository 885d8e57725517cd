if header :contains "Subject" "spam" {
    discard;
}
